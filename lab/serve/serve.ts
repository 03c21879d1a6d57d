import { lazily } from "../../sim/lazily";
import type { ServeOptions } from "../options";
import type { Report } from "../report";
import type * as ServiceModule from "./service";

const service = lazily(() => require("./service") as typeof ServiceModule);

/** Serves a drive over NVMe/TCP and NBD until `signal` aborts, and then shuts it down and reports. */
export async function serve(options: ServeOptions): Promise<Report> {
  return service().openAndServe(options);
}
