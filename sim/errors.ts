/** The user gave us something that cannot be run. The message names the cause and the remedy. */
export class InputError extends Error {
  override readonly name = "InputError";
}

/** The run itself went wrong: a stall, a broken flash rule, or books that do not balance. */
export class SimulationError extends Error {
  override readonly name = "SimulationError";
}

/** Runs `action`, and puts `place` (a file, a line, a flag) in front of any InputError. */
export function locate<T>(place: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (error instanceof InputError) throw new InputError(`${place}: ${error.message}`);
    throw error;
  }
}

/** Shows a user's text in a message: short, and with no control characters for the terminal. */
export function quote(text: string): string {
  const shown = text.length > 60 ? `${text.slice(0, 60)}...` : text;
  return `"${printable(shown)}"`;
}

export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (control) => {
    return `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`;
  });
}

export const FILE_FAULTS: Readonly<Record<string, string>> = {
  ENOENT: "no such file or directory. Check the path.",
  ENOTDIR: "a part of the path is not a directory. Check the path.",
  EACCES: "permission denied. Check its owner and mode.",
  EPERM: "permission denied. Check its owner and mode.",
  EISDIR: "it is a directory. Name a file.",
  ENOSPC: "the disk is full. Free some space, or choose another place.",
  EROFS: "the file system is read-only. Choose another place.",
};

/** Turns the system's complaints about a user's path into ours. */
export function withFile<T>(path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (error instanceof InputError || code === undefined) throw error;
    throw new InputError(`${printable(path)}: ${FILE_FAULTS[code] ?? message}`);
  }
}
