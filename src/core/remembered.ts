/** What `known` has under `key`, made and put there at the first call. */
export function remembered<Key, Value>(
  known: { get(key: Key): Value | undefined; set(key: Key, value: Value): unknown },
  key: Key,
  make: () => NoInfer<Value>,
): Value {
  const value = known.get(key) ?? make();
  known.set(key, value);
  return value;
}
