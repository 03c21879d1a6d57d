import { HEIMDALL_LAYERS, type HeimdallModel } from "../../host/admission/models";
import { ModelFiles } from "./envelope";

const files = new ModelFiles<HeimdallModel>("admission", 1);

export function encodeAdmission(model: HeimdallModel): string {
  return files.encode(model);
}

export function loadAdmission(path: string): HeimdallModel {
  const model = files.read(path);
  const within = (least: number, most: number) => (value: number) =>
    Number.isInteger(value) && value >= least && value <= most;
  return files.unlessDamaged(path, () => {
    const { jointSize, ranges, layers } = model;
    const isSound =
      within(1, 9)(jointSize) &&
      ranges.length === HEIMDALL_LAYERS[0] &&
      ranges.every(({ least, span }) => within(0, 2 ** 30)(least) && within(1, 2 ** 29)(span)) &&
      layers.length === HEIMDALL_LAYERS.length - 1 &&
      layers.every(
        ({ weights, biases }, layer) =>
          [weights, biases].every(({ length }) => length === HEIMDALL_LAYERS[layer + 1]) &&
          biases.every(within(-(2 ** 30), 2 ** 30)) &&
          weights.every(
            (row) => row.length === HEIMDALL_LAYERS[layer] && row.every(within(-32767, 32767)),
          ),
      );
    if (!isSound) throw new RangeError("unsound model");
    return model;
  });
}

/** In memory: 16-bit weights, and 32 bits for each bias and each end of a range. */
export function modelBytesOf({ ranges, layers }: HeimdallModel): number {
  return layers.reduce(
    (sum, { weights, biases }) => sum + 2 * weights.flat().length + 4 * biases.length,
    8 * ranges.length,
  );
}

