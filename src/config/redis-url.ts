export const LOCAL_REDIS_URL = 'redis://127.0.0.1:6379';

export function isRedisUrl(text: string): boolean {
  return /^rediss?:\/\//i.test(text) && URL.canParse(text);
}
