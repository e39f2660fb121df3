return refusal() or note_use() or {'ok'}
