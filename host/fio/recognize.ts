const SECTION_OR_INCLUDE = /^(\[.+\]|include\s+\S.*)$/;
const OPTION = /^[a-z][\w-]*\s*(=.*)?$/i;

/** By the start of a file. A trace may have a title in brackets, so most lines must be a job's. */
export function isFioJob(extension: string, head: string): boolean {
  if (/^fio version \d iolog/.test(head)) return false;
  if (extension === ".fio") return true;
  const lines = head
    .split("\n")
    .map((line) => line.replace(/[;#].*/s, "").trim())
    .filter((line) => line !== "");
  const ofJob = lines.filter((line) => SECTION_OR_INCLUDE.test(line) || OPTION.test(line));
  return (
    ofJob.some((line) => SECTION_OR_INCLUDE.test(line)) && 3 * ofJob.length >= 2 * lines.length
  );
}
