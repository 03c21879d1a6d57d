import type { BoardSettings } from "../../boards/settings";
import { usedBytesOf } from "../classifier/profile";
import type { Scheme } from "../ftl/chunk-coder";
import { ENCODINGS } from "../ftl/stored-chunk";
import type { Codec } from "./codec";

/** An encoding is a codec's id, and above it a dictionary's number or 0. */
const CODEC_BITS = 3;
export const MAX_DICTIONARIES = (ENCODINGS >> CODEC_BITS) - 1;

export function schemeOf(
  codec: Codec,
  board: BoardSettings,
  dictionaryNumber = 0,
  dictionary?: Buffer,
): Scheme {
  return {
    encoding: (dictionaryNumber << CODEC_BITS) | codec.id,
    dictionaryNumber,
    coder: codec.open(dictionary),
    isOnEngine: codec.isOnEngine === true,
    compressCyclesPerByte: codec.compressCyclesPerByte(board),
    decompressCyclesPerByte: codec.decompressCyclesPerByte(board),
  };
}

export function dictionaryNumberOf(encoding: number): number {
  return encoding >> CODEC_BITS;
}

/** For chunks that bypass the codec: the bytes as they are, less the zeros at the end. */
export const TRIMMING: Scheme = {
  encoding: (1 << CODEC_BITS) - 1,
  dictionaryNumber: 0,
  isOnEngine: false,
  coder: {
    compress: (plain) => plain.subarray(0, usedBytesOf(plain)),
    decompress: (kept, plain) => void plain.fill(0, kept.copy(plain)),
  },
  compressCyclesPerByte: 0,
  decompressCyclesPerByte: 0,
};
