"""What the stages share: messages, keys, and every Redis command."""
