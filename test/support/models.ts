import { run } from "../../index";
import { fileWith } from "./files";

/** A model of one thread. Flowops are given without the word, and split by semicolons. */
export function model(preamble, flowops, rest = "run 1") {
  const lines = flowops.split(";").map((flowop) => `    flowop ${flowop.trim()}`);
  return fileWith(
    "model.f",
    `${preamble}\ndefine process name=p {\n  thread name=t {\n${lines.join("\n")}\n  }\n}\n${rest}\n`,
  );
}

export const ONE_FILE = "define file name=big,path=/nowhere,size=8m,prealloc";
export const ONCE = "set mode quit firstdone";
export const runModel = async (path, options = {}) => {
  const report = await run(path, { capacity: "256MiB", ...options });
  const { filebench } = report.tenants[0];
  return {
    ...report,
    filebench,
    flowops: Object.fromEntries(filebench.flowops.map((one) => [one.name, one])),
  };
};
