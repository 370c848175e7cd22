import { createInterface } from 'node:readline/promises';
import type { Question } from '../template/expand.js';
import type { Terminal } from './terminal.js';

export async function ask(question: Question, terminal: Terminal): Promise<string> {
  const lines = createInterface({ input: process.stdin, output: process.stderr });
  return lines.question(`${terminal.paint('bold', question.prompt)}: `).finally(() => lines.close());
}
