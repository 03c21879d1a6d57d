import type { DictionaryCodec } from "./codec";
import { deflate } from "./deflate";
import { huffman } from "./huffman";
import { lz4 } from "./lz4";

export const codecs: readonly DictionaryCodec[] = [lz4, deflate, huffman];

/** The id that a user's codec is stored under. */
export const CUSTOM_CODEC_ID = 6;
