import { createContext, Script } from 'node:vm';

/** Thousands of times what a sound pattern needs for one slice, and short enough to go unnoticed. */
const TIME_LIMIT = 200;
const MAX_OVERRUNS = 3;

// A script's timeout is the only way to stop a regular expression in mid-match without another thread.
const context = createContext({}) as { work?: () => void };
const script = new Script('work()');

function runsInTime(work: () => void): boolean {
  context.work = work;
  try {
    script.runInContext(context, { timeout: TIME_LIMIT });
    return true;
  } catch (error) {
    if ((error as { code?: unknown }).code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return false;
    throw error;
  } finally {
    context.work = undefined;
  }
}

/** The indexes of the lines that match. `stuckAt` is the line at which the pattern had to be stopped. */
export function matchLines(pattern: RegExp, lines: readonly string[]): { hits: number[]; stuckAt?: number } {
  const hits: number[] = [];
  let at = 0;
  const work = (): void => {
    for (; at < lines.length; at++) if (pattern.test(lines[at] as string) && hits.at(-1) !== at) hits.push(at);
  };
  // One overrun may be the machine's doing, such as a pause for garbage collection.
  for (let overruns = 0; overruns < MAX_OVERRUNS; overruns++) {
    if (runsInTime(work) || at === lines.length) return { hits };
  }
  return { hits, stuckAt: at };
}
