export const WEIGHTS_FILE = "model.safetensors";

/** The bundled checkpoint, under public/model. */
export const BUNDLED_FILES = ["config.json", "tokenizer.json", "tokenizer_config.json", WEIGHTS_FILE];
