// The named boards beside their data sheets, and write amplification beside a real drive's.
import { openFioJobs } from "../../host/catalog/languages";
import type { RunOptions } from "../../lab/options";
import { resolveRun } from "../../lab/run/resolve";
import { runPlan } from "../../lab/run/run";
import type { Report } from "../../report/report";
import { formatCount } from "../../sim/units";
import { printTable, runStudies } from "../study";
import { SHEET_FIGURES, SHEETS } from "./sheets";

/** By the share of the 800 GB that is written, from SSD-iq's logs (Haas et al.). */
const MICRON_7450_MAX = [
  [0.5, 1.11],
  [0.6, 1.17],
  [0.7, 1.28],
  [0.8, 1.41],
  [0.9, 1.6],
  [1, 1.89],
];

function runJob(job: string, options: RunOptions): Promise<Report> {
  const text = `[job]\nfilename=/dev/drive\nioengine=libaio\nnorandommap\n${job.replaceAll(" ", "\n")}`;
  return runPlan(resolveRun([openFioJobs("job", "job", text)], options));
}

function difference(got: number, wanted: number): string {
  return `${got < wanted ? "" : "+"}${(100 * (got / wanted - 1)).toFixed(1)}%`;
}

async function sheets(): Promise<void> {
  const rows = [["board", "figure", "data sheet", "nandlab", "difference"]];
  for (const [board, sheet] of Object.entries(SHEETS)) {
    for (const [name, wanted] of Object.entries(sheet)) {
      const { job, of } = SHEET_FIGURES[name as keyof typeof SHEET_FIGURES];
      const got = of(await runJob(job, { board, precondition: "fill" }));
      const shown = got < 100 ? got.toFixed(1) : formatCount(Math.round(got));
      rows.push([`\`${board}\``, name, formatCount(wanted), shown, difference(got, wanted)]);
    }
  }
  printTable(rows);
}

async function amplificationAt(spareShare: number, fill: number): Promise<number> {
  const report = await runJob(`rw=randwrite bs=4k iodepth=32 size=${100 * fill}% io_size=3g`, {
    board: "tlc-datacenter",
    set: { "flash.overprovisioning": spareShare, "host.warming": "formula" },
    capacity: "model",
    precondition: "steady",
    fill,
    warmup: "1GiB",
  });
  return report.writeAmplification;
}

/** The spare share is fitted to the full drive alone, so the other five are predictions. */
async function amplification(): Promise<void> {
  const [, fullAmplification] = MICRON_7450_MAX[MICRON_7450_MAX.length - 1];
  const [low, high] = [await amplificationAt(0.28, 1), await amplificationAt(0.32, 1)];
  const spareShare = Number((0.28 + (0.04 * (low - fullAmplification)) / (low - high)).toFixed(3));
  console.log(`flash.overprovisioning=${spareShare}\n`);
  const rows = [["GB written", "Micron 7450 MAX", "nandlab", "difference"]];
  for (const [fill, wanted] of MICRON_7450_MAX) {
    const got = await amplificationAt(spareShare, fill);
    rows.push([
      (800 * fill).toFixed(0),
      wanted.toFixed(2),
      got.toFixed(2),
      difference(got, wanted),
    ]);
  }
  printTable(rows);
}

runStudies({ sheets, amplification });
