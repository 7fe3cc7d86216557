import { capLine } from './splitter';

/** Indented lines, and the unindented ones that Java, Python and Go put inside a trace. */
const CONTINUATION =
  /^(\s|Caused by:|Suppressed:|\.\.\. \d+ |Traceback \(most recent|During handling of|The above exception|goroutine \d+ \[|[}\]]+[,;]?$|([a-z][\w$]*\.){1,20}[\w$]{0,80}(Exception|Error|Throwable)\b)/;
/** A level that is padded on the left, or a time, begins an entry although it is indented. */
const PADDED_START = /^ {1,8}(\[? *(TRACE|DEBUG|INFO|NOTICE|WARN(ING)?|ERROR|FATAL)\b|\[?\d[\d/:.-]{6})/;
const INDENTED = /^\s/;

/** Joins the lines of a stack trace into one entry. An entry is complete only when the next one begins. */
export class TraceJoiner {
  private entry?: string;
  private inPythonTrace = false;

  constructor(private readonly cap: number) {}

  get holding(): boolean {
    return this.entry !== undefined;
  }

  /** Says whether a line goes on the entry that is being held. */
  continues(line: string): boolean {
    // A trace that is too long goes on in another entry, since any of its lines may be what a rule waits for.
    if (this.entry === undefined || this.entry.length + line.length >= this.cap) return false;
    return line === '' || this.inPythonTrace || (CONTINUATION.test(line) && !PADDED_START.test(line));
  }

  /** Gives the entry that this line has completed, if any. */
  push(line: string): string[] {
    const continues = this.continues(line);
    // Python names the error last, without an indent.
    this.inPythonTrace = line.includes('Traceback (most recent') || (this.inPythonTrace && INDENTED.test(line));
    if (continues) {
      this.entry += `\n${line}`;
      return [];
    }
    const done = this.flush();
    this.entry = line;
    return done;
  }

  flush(): string[] {
    const { entry } = this;
    this.entry = undefined;
    return entry === undefined ? [] : [capLine(entry.length > this.cap ? entry : entry.trimEnd(), this.cap)];
  }
}
