return refusal() or {'ok'}
