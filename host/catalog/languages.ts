// The readers of the two workload languages, which are loaded only for a run that needs them.
import type * as Filebench from "../filebench/filebench-workload";
import type * as Fio from "../fio/fio-workload";

export const openFilebenchModel: typeof Filebench.openFilebenchModel = (...args) =>
  (require("../filebench/filebench-workload") as typeof Filebench).openFilebenchModel(...args);

export const openFioJobs: typeof Fio.openFioJobs = (...args) =>
  (require("../fio/fio-workload") as typeof Fio).openFioJobs(...args);
