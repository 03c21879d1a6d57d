import { expect } from "chai";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { HEIMDALL_FEATURES } from "../../host/admission/encodings";
import { Feature } from "../../host/admission/history";
import { heimdallPredictor } from "../../host/admission/models";
import { trainAdmission } from "../../index";
import { loadAdmission } from "../../rig/models/admission";
import { Random } from "../../sim/random";
import { directoryWith } from "../support/files";
import { periodicLog } from "../support/latency-log";

const MAIN = `#include <stdio.h>
#include "model.h"
int main(void) {
  uint32_t row[HEIMDALL_FEATURES];
  for (;;) {
    for (int at = 0; at < HEIMDALL_FEATURES; at++) if (scanf("%u", &row[at]) != 1) return 0;
    printf("%d", heimdall_is_slow(row));
  }
}
`;

describe("the C header", () => {
  it("compiles without a warning, and decides as the simulator does", async () => {
    const cwd = directoryWith({ "main.c": MAIN });
    const [out, header] = [join(cwd, "model"), join(cwd, "model.h")];
    await trainAdmission(periodicLog().path, { out, header });
    const flags = "-std=c99 -O2 -Wall -Wextra -Werror -fsanitize=undefined -fno-sanitize-recover";
    execFileSync("cc", [...flags.split(" "), "main.c", "-o", "main"], { cwd });
    const random = new Random(1, "features");
    const rows = Array.from({ length: 20_000 }, () =>
      Array.from({ length: Feature.count }, () =>
        random.below(2 ** (random.below(9) ? random.below(12) : 32)),
      ),
    );
    const input = rows.map((row) => HEIMDALL_FEATURES.map((at) => row[at]).join(" ")).join("\n");
    const predictor = heimdallPredictor(loadAdmission(out));
    const ours = rows.map((row) => Number(predictor.score(row) > 0)).join("");
    expect(ours).to.contain("0").and.contain("1");
    expect(execFileSync(join(cwd, "main"), { input, encoding: "utf8" })).to.equal(ours);
  });
});
