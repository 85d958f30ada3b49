"""All compiled code: arrays in, arrays out, nothing allocated and no input checked."""
