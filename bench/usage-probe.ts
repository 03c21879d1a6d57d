// Preloaded into a measured process, to leave its own resource usage in the working directory.
import { writeFileSync } from "node:fs";

process.on("exit", () => writeFileSync("usage.json", JSON.stringify(process.resourceUsage())));
