import { matchByteArray } from "../support/byte-array-cases";

describe("stored bytes", () => matchByteArray("slow"));
