import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { RL_LAYERS } from "../firmware/allocator/rl-state";
import { Feature } from "../host/admission/history";
import { heimdallPredictor } from "../host/admission/models";
import { trainAdmission } from "../index";
import { Mlp } from "../ml/mlp";
import { plainKernel } from "../ml/plain-kernel";
import { quantile } from "../ml/statistics";
import { loadAdmission } from "../rig/models/admission";
import { loadAllocator } from "../rig/models/allocator";
import { exponential } from "../sim/distributions";
import { Random } from "../sim/random";

const ROWS = 1024;

function microsecondsPer(calls: number, call: (index: number) => void): number {
  const rounds = Array.from({ length: 7 }, () => {
    const startMs = performance.now();
    for (let index = 0; index < calls; index++) call(index);
    return (1000 * (performance.now() - startMs)) / calls;
  });
  return quantile(rounds, 0.5);
}

export function allocatorInference(): void {
  console.log("One pass of RLAlloc's built-in network, on random states");
  const random = new Random(1, "states");
  const states = Array.from({ length: ROWS }, () =>
    Float32Array.from({ length: RL_LAYERS[0] }, () => random.fraction() - 0.5),
  );
  const [simdUs, plainUs] = [new Mlp(RL_LAYERS), new Mlp(RL_LAYERS, plainKernel)].map((network) => {
    network.layerWeights = loadAllocator(undefined).moves;
    return microsecondsPer(ROWS, (index) => {
      network.input.set(states[index]);
      network.forward();
    });
  });
  console.log(`  ${simdUs.toFixed(1)} us, ${(plainUs / simdUs).toFixed(1)} times as fast as plain`);
}

/** Synthetic: 80% reads, and a tenth of the time in periods that are ten times as slow. */
function writeLog(path: string, requests: number): void {
  const random = new Random(1, "log");
  let isSlow = false;
  const rows = Array.from({ length: requests }, (_, row) => {
    if (random.fraction() < (isSlow ? 0.02 : 0.002)) isSlow = !isSlow;
    const latencyNs = Math.round((isSlow ? 10 : 1) * (80_000 + 40_000 * exponential(random)));
    return `${row * 100_000},${latencyNs},${4096 << random.below(3)},${random.below(5) ? "read" : "write"}`;
  });
  writeFileSync(path, `arrivalNs,latencyNs,bytes,op\n${rows.join("\n")}\n`);
}

const C_BENCH = `#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include "model.h"
static uint32_t rows[${ROWS}][HEIMDALL_FEATURES];
int main(void) {
  long slow = 0, calls = 2000000;
  for (int row = 0; row < ${ROWS}; row++)
    for (int at = 0; at < HEIMDALL_FEATURES; at++) rows[row][at] = rand() % 2000;
  clock_t start = clock();
  for (long call = 0; call < calls; call++) slow += heimdall_is_slow(rows[call % ${ROWS}]);
  printf("%.2f %ld", 1e6 * (clock() - start) / CLOCKS_PER_SEC / calls, slow);
}
`;

export async function admissionInference(directory: string): Promise<void> {
  console.log("Heimdall, on a synthetic log of 2M I/Os, of which it learns from the first 1M");
  const [log, out, header] = ["log.csv", "model", "model.h"].map((name) => join(directory, name));
  writeLog(log, 2_000_000);
  const { wall, quantised } = await trainAdmission(log, { out, header });
  console.log(`  training   ${wall.trainingSeconds.toFixed(1)} s, for ${quantised.bytes} bytes`);
  const [predictor, random] = [heimdallPredictor(loadAdmission(out)), new Random(1, "features")];
  const rows = Array.from({ length: ROWS }, () =>
    Float64Array.from({ length: Feature.count }, () => random.below(2000)),
  );
  const ourUs = microsecondsPer(100_000, (index) => predictor.score(rows[index % ROWS]));
  console.log(`  inference  ${ourUs.toFixed(2)} us`);
  writeFileSync(join(directory, "main.c"), C_BENCH);
  execFileSync("cc", ["-O2", "main.c", "-o", "main"], { cwd: directory });
  const [cUs] = execFileSync(join(directory, "main"), { encoding: "utf8" }).split(" ");
  console.log(`  in C, -O2  ${cUs} us`);
}
