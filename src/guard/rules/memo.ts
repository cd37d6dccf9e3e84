/** Remembers the answers of a function. Callers choose the keys, so it forgets them all when it is full. */
export function memo<T>(compute: (key: string) => T, most = 4096): (key: string) => T {
  const known = new Map<string, T>();
  return (key) => {
    const found = known.get(key);
    if (found !== undefined) return found;
    const value = compute(key);
    if (known.size >= most) known.clear();
    if (value !== undefined) known.set(key, value);
    return value;
  };
}
