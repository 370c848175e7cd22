/** The query that `sqlx URL` and the shell run for a URL alone. Undefined for any other text. */
export function queryForUrl(text: string): string | undefined {
  return /^https?:\/\/[^\n]+$/i.test(text) ? `FROM WEB '${text.replaceAll("'", "''")}'` : undefined;
}
