import { createHash } from "node:crypto";
import { readSmallFile } from "../../host/files/access";
import { decodeText } from "../../host/files/text";
import { InputError, locate, printable } from "../../sim/errors";
import { MiB } from "../../sim/units";

const MAX_FILE_BYTES = 256 * MiB;

/** Of the values and not the text, so that an editor's line ends or indenting do no harm. */
function checksumOf(model: unknown): string {
  return createHash("sha256")
    .update(JSON.stringify(model ?? null))
    .digest("hex");
}

/** One kind of model's files: JSON with the kind, a format and a checksum. */
export class ModelFiles<Stored> {
  readonly remedy: string;

  /** `kind` is the word after `nandlab train`. */
  constructor(
    private readonly kind: string,
    private readonly format: number,
  ) {
    this.remedy = `Make one with "nandlab train ${kind}".`;
  }

  encode(model: Stored): string {
    return `${JSON.stringify({ kind: `nandlab ${this.kind}`, format: this.format, sha256: checksumOf(model), model })}\n`;
  }

  read(path: string): Stored {
    const bytes = readSmallFile(path, MAX_FILE_BYTES);
    return this.unlessDamaged(path, () => {
      const { kind, format, sha256, model } = JSON.parse(decodeText(bytes)) as Record<
        string,
        unknown
      >;
      if (kind !== `nandlab ${this.kind}`)
        throw new InputError(`it is no ${this.kind} model. ${this.remedy}`);
      if (typeof format !== "number")
        throw new InputError(`it is damaged: its format is not a number. ${this.remedy}`);
      if (format !== this.format)
        throw new InputError(
          `it has format ${format}, and this nandlab reads format ${this.format}. Upgrade nandlab.`,
        );
      if (sha256 !== checksumOf(model))
        throw new InputError(`it is damaged: its checksum does not match. ${this.remedy}`);
      return model as Stored;
    });
  }

  /** Turns any fault in `read` into a refusal. */
  unlessDamaged<Result>(place: string, read: () => Result): Result {
    return locate(printable(place), () => {
      try {
        return read();
      } catch (error) {
        throw error instanceof InputError
          ? error
          : new InputError(`it is damaged, or is no ${this.kind} model. ${this.remedy}`);
      }
    });
  }
}
