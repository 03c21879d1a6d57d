import { joinDwords, type SubmissionEntry } from "./entries";

/** The part of a page that Get Log Page asks for. Undefined if it may not be asked for. */
export function sliceLogPage(
  page: Buffer,
  entry: SubmissionEntry,
  maxBytes: number,
): Buffer | undefined {
  const bytes = 4 * ((entry.dword11 & 0xffff) * 0x10000 + (entry.dword10 >>> 16) + 1);
  const startByte = joinDwords(entry.dword12, entry.dword13);
  if (startByte % 4 !== 0 || startByte > page.length || bytes > maxBytes) return undefined;
  return Buffer.concat([page.subarray(startByte)], bytes);
}
