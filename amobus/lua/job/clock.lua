return refusal() or {'ok', now()}
