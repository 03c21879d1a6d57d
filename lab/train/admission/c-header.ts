import { MOST_RANGES } from "../../../host/admission/encodings";
import type { HeimdallModel } from "../../../host/admission/models";
import { ONE } from "../../../ml/integer-network";

/** C99 with no floats, no allocation, no division and no library call. */
export function cHeaderOf({
  jointSize,
  ranges,
  layers: [first, second, last],
}: HeimdallModel): string {
  const table = (type: string, name: string, rows: readonly (readonly number[])[]): string => {
    const size = rows.length === 1 ? `[${rows[0].length}]` : `[${rows.length}][${rows[0].length}]`;
    const body =
      rows.length === 1
        ? rows[0].join(", ")
        : rows.map((row) => `{${row.join(", ")}}`).join(",\n  ");
    return `static const ${type} heimdall_${name}${size} = {\n  ${body}\n};`;
  };
  const byInput = first.weights[0].map((_, input) => first.weights.map((row) => row[input]));
  return `/* An I/O admission model, written by "nandlab train admission". */
#ifndef HEIMDALL_MODEL_H
#define HEIMDALL_MODEL_H

#ifdef __KERNEL__
#include <linux/types.h>
#else
#include <stdint.h>
#endif

/* One answer stands for this many reads. */
#define HEIMDALL_JOINT_SIZE ${jointSize}
#define HEIMDALL_FEATURES ${ranges.length}

${table("uint32_t", "least", [ranges.map(({ least }) => least)])}
${table("uint32_t", "most", [ranges.map(({ span }) => MOST_RANGES * span)])}
${table("uint32_t", "scale", [ranges.map(({ span }) => Math.floor((ONE * 2 ** 20) / span))])}
${table("int16_t", "weights1", byInput)}
${table("int32_t", "biases1", [first.biases])}
${table("int16_t", "weights2", second.weights)}
${table("int32_t", "biases2", [second.biases])}
${table("int16_t", "weights3", last.weights)}

static inline int16_t heimdall_relu(uint32_t sum) {
  int32_t value = (int32_t)sum >> 10;
  return (int16_t)(value < 0 ? 0 : value > 32767 ? 32767 : value);
}

/*
 * Returns 1 if the read should go elsewhere. The features are its bytes; the requests in flight; and for
 * the last three reads that completed, the latest first: the requests that each found in flight, then their
 * latencies in microseconds, then their bytes over those latencies, rounded down.
 */
static inline int heimdall_is_slow(const uint32_t features[HEIMDALL_FEATURES]) {
  uint32_t sums[${first.biases.length}], logit = (uint32_t)${last.biases[0]};
  int16_t hidden[${first.biases.length}];
  int input, unit;

  for (unit = 0; unit < ${first.biases.length}; unit++) sums[unit] = (uint32_t)heimdall_biases1[unit];
  for (input = 0; input < HEIMDALL_FEATURES; input++) {
    uint32_t above = features[input] > heimdall_least[input] ? features[input] - heimdall_least[input] : 0;
    uint64_t kept = above < heimdall_most[input] ? above : heimdall_most[input];
    int16_t value = (int16_t)((kept * heimdall_scale[input]) >> 20);
    for (unit = 0; unit < ${first.biases.length}; unit++) sums[unit] += (uint32_t)(value * heimdall_weights1[input][unit]);
  }
  for (unit = 0; unit < ${first.biases.length}; unit++) hidden[unit] = heimdall_relu(sums[unit]);
  for (unit = 0; unit < ${second.biases.length}; unit++) {
    uint32_t sum = (uint32_t)heimdall_biases2[unit];
    for (input = 0; input < ${first.biases.length}; input++) sum += (uint32_t)(hidden[input] * heimdall_weights2[unit][input]);
    logit += (uint32_t)(heimdall_relu(sum) * heimdall_weights3[unit]);
  }
  return (int32_t)logit >> 10 > 0;
}

#endif
`;
}
