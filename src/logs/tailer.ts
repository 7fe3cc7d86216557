import type { Handover } from '../delivery/handover';
import { asHeraldError, type HeraldError } from '../errors';
import { Cursor, digest } from '../store/cursor';
import type { Store } from '../store/store';
import { type Clock, Loop, MINUTE, SECOND } from '../time';
import { findFiles, findRenamed, type Found, isMissing, unreadable } from './finder';
import { type FilePosition, FollowedFile, type LineRules } from './followed-file';

/** Polling works on network shares and in containers, where change events do not. */
const POLL_INTERVAL = SECOND / 4;
/** A writer keeps its old file for a while after a rotation. */
const DRAIN_TIME = MINUTE;
const TRACE_PAUSE = SECOND;

/** A size of chunk for a reader that takes its lines in arrays. */
export const BATCH_BYTES = 262_144;

export interface TailerOptions {
  owner: string;
  /** An absolute path or glob. */
  pattern: string;
  start: 'end' | 'beginning';
  rules: LineRules;
  /** How much is read and emitted at a time, and so how much a crash can repeat. */
  chunkBytes: number;
  store: Store;
  clock: Clock;
  handover: Handover;
  emit: (lines: string[], path: string) => void;
  /** After each look: how many files match, and what is wrong, if anything. */
  state: (files: number, error?: HeraldError) => void;
  warn: (text: string) => void;
}

interface Entry {
  file: FollowedFile;
  /** When it last grew, or last matched the pattern. */
  grewAt: number;
  matchedAt: number;
  warned?: boolean;
}

/** Emits each line that is appended to the files of a path or glob, from a position that outlives restarts. */
export class Tailer {
  private readonly cursor: Cursor<FilePosition[]>;
  private readonly loop: Loop;
  /** In the order of their discovery, so that a rotated file is drained before its successor is read. */
  private readonly entries = new Map<string, Entry>();
  /** The saved positions that no open file has taken up, or undefined until they are loaded. */
  private waiting?: FilePosition[];
  /** On a first run, the files that were already there and have not been opened yet. */
  private preexisting = new Set<string>();
  private saved = '';
  private matching = 0;
  private problem?: HeraldError;
  private lookAt = 0;

  constructor(private readonly options: TailerOptions) {
    this.cursor = new Cursor(options.store, `log:${options.owner}:${digest(options.pattern)}`);
    this.loop = new Loop(
      options.clock,
      (signal) => this.step(signal),
      (error) => options.state(this.matching, asHeraldError(error)),
    );
    this.loop.start();
  }

  async close(): Promise<void> {
    await this.loop.stop();
    await Promise.all([...this.entries.values()].map(({ file }) => file.close()));
  }

  private async step(signal: AbortSignal): Promise<number> {
    const { clock, handover, state } = this.options;
    if (clock.now() >= this.lookAt) {
      await this.discover();
      this.lookAt = clock.now() + POLL_INTERVAL;
    }
    await this.save();
    let more = false;
    const draining = new Set<string>();
    for (const [identity, entry] of this.entries) {
      if (draining.has(entry.file.path)) continue;
      await handover.open(signal);
      if (await this.advance(identity, entry, signal)) more = Boolean(draining.add(entry.file.path));
    }
    state(this.matching, this.problem);
    return more ? 0 : this.lookAt;
  }

  /** Reads on in one file, and says whether it had anything. */
  private async advance(identity: string, entry: Entry, signal: AbortSignal): Promise<boolean> {
    const { clock, chunkBytes, handover, emit, warn } = this.options;
    const { file } = entry;
    const read = await file
      .read(chunkBytes)
      .catch((error: unknown) => void (this.problem = unreadable(file.path, error)));
    const now = clock.now();
    if (read) entry.grewAt = now;
    const abandoned = now - Math.max(entry.grewAt, entry.matchedAt) >= DRAIN_TIME;
    const lines = read ?? (abandoned ? file.flushAll() : now - entry.grewAt >= TRACE_PAUSE ? file.flushEntry() : []);
    if (file.misread && !entry.warned)
      warn(`${file.path} is not UTF-8, so some characters are lost. Choose its encoding.`);
    entry.warned = file.misread;

    const filled = lines.filter((line) => line.trim() !== '');
    if (filled.length > 0) {
      try {
        await handover.open(signal);
      } catch (error) {
        // These lines are read but not emitted, so reading must go back to the saved position.
        await this.forgetFiles();
        throw error;
      }
      emit(filled, file.path);
      await handover.landed();
      signal.throwIfAborted();
    }
    if (abandoned) {
      this.entries.delete(identity);
      await file.close();
    }
    if (read || filled.length > 0) await this.save();
    return read !== undefined;
  }

  private async discover(): Promise<void> {
    const { pattern, start, clock } = this.options;
    this.problem = undefined;
    const found = await findFiles(pattern);
    this.matching = found.length;
    if (!this.waiting) {
      const saved = await this.cursor.position();
      if (!saved && start === 'end') this.preexisting = new Set(found.map(({ identity }) => identity));
      this.waiting = await this.recoverRotated(saved ?? [], found);
    }
    for (const candidate of found) {
      const entry = this.entries.get(candidate.identity) ?? (await this.follow(candidate));
      if (!entry) continue;
      entry.matchedAt = clock.now();
      entry.file.path = candidate.path;
    }
  }

  /** Opens the files that were rotated away while nothing was reading, and gives the positions still to be taken up. */
  private async recoverRotated(saved: FilePosition[], found: Found[]): Promise<FilePosition[]> {
    const waiting: FilePosition[] = [];
    for (const position of saved) {
      const stillMatches = found.some(({ inode }) => inode === position.inode);
      const renamed = stillMatches ? undefined : await findRenamed(position.path, position.inode);
      if (renamed) await this.follow(renamed, position);
      // A share that is not mounted yet looks like a file that is gone. Its position is kept for when it comes.
      else if (stillMatches || found.length === 0) waiting.push(position);
    }
    return waiting;
  }

  private async follow({ path, identity, inode }: Found, rotated?: FilePosition): Promise<Entry | undefined> {
    const { rules, clock } = this.options;
    const candidates = (this.waiting ?? []).filter((position) => position.inode === inode);
    const position = rotated ?? candidates.find((candidate) => candidate.path === path) ?? candidates[0];
    try {
      const file = await FollowedFile.open(
        path,
        rules,
        position ?? (this.preexisting.has(identity) ? 'end' : 'beginning'),
      );
      // Rotated between the look and the opening, or a stranger that has the old file's number.
      if (file.inode !== inode || (rotated && !file.resumed)) return void (await file.close());
      if (rotated) file.path = rotated.path;
      const entry = { file, grewAt: clock.now(), matchedAt: clock.now() };
      this.entries.set(identity, entry);
      this.preexisting.delete(identity);
      this.waiting &&= this.waiting.filter((other) => other !== position && other.path !== path);
      return entry;
    } catch (error) {
      if (!isMissing(error)) this.problem = unreadable(path, error);
      return undefined;
    }
  }

  private async forgetFiles(): Promise<void> {
    const files = [...this.entries.values()];
    this.entries.clear();
    this.waiting = undefined;
    this.lookAt = 0;
    await Promise.all(files.map(({ file }) => file.close()));
  }

  private async save(): Promise<void> {
    const positions = [...(this.waiting ?? []), ...[...this.entries.values()].map(({ file }) => file.position)];
    const text = JSON.stringify(positions);
    if (text !== this.saved) await this.cursor.advance(positions, [], 0);
    this.saved = text;
  }
}
