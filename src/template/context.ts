import type { Clock, Environment } from '../core/environment.js';
import type { Span } from '../core/error.js';

export interface TemplateScript {
  readonly text: string;
  /** The name shown in errors. */
  readonly file: string;
  /** Absolute, if the script is a file. */
  readonly path?: string;
  /** Only this part of `text` is the script: a named template within its file. */
  readonly span?: Span;
}

export interface Question {
  readonly prompt: string;
  readonly kind: 'text' | 'date' | 'choice';
  readonly default?: string;
  readonly choices?: readonly string[];
  /** The choices depend on an earlier question, which has no answer yet. */
  readonly provisional?: boolean;
  /** The answer must not be echoed. */
  readonly secret: boolean;
}

export interface TemplateContext {
  readonly cwd: string;
  readonly env: Environment;
  /** From `--var`. */
  readonly vars: Environment;
  /** `[templates] dirs`, absolute. */
  readonly dirs: readonly string[];
  /** From `--templates`: files or folders. */
  readonly extraPaths: readonly string[];
  readonly maxDepth: number;
  /** With false, no file is read. */
  readonly discover?: boolean;
  /** What `today` goes by. */
  readonly clock?: Clock;
  /** Absent without a terminal. */
  readonly ask?: (question: Question) => Promise<string>;
  onSecret(value: string): void;
  /** May hear the same message several times. */
  onWarning?(message: string): void;
}
