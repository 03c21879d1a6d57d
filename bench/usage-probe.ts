// Preloaded into a measured process, to leave its own resource usage in the working directory.
import { existsSync, readFileSync, writeFileSync } from "node:fs";

const STATUS = "/proc/self/status";

process.on("exit", () => {
  const usage = process.resourceUsage();
  // On Linux, maxRSS starts from the size of the parent that forked this process.
  const ownPeakKiB = existsSync(STATUS) && /VmHWM:\s*(\d+)/.exec(readFileSync(STATUS, "utf8"))?.[1];
  writeFileSync(
    "usage.json",
    JSON.stringify({ ...usage, maxRSS: Number(ownPeakKiB || usage.maxRSS) }),
  );
});
