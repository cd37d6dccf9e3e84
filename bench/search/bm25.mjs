// The reference for search: plain BM25 over each operation's method, path, ID, summary and description.
const wordsOf = (text) => text.toLowerCase().match(/[a-z\d]+/g) ?? [];

export function operationsOf(spec) {
  return Object.entries(spec.paths).flatMap(([path, item]) =>
    Object.entries(item)
      .filter(([method]) => /^(get|put|post|patch|delete|head|options)$/.test(method))
      .map(([method, operation]) => ({ ...operation, name: `${method.toUpperCase()} ${path}` })),
  );
}

/** Gives a function from a query to the names of the best operations. */
export function bm25(spec) {
  const documents = operationsOf(spec).map(({ name, operationId, summary, description }) => ({
    name,
    words: wordsOf([name, operationId, summary, description].join(' ')),
  }));
  const average = documents.reduce((sum, { words }) => sum + words.length, 0) / documents.length;
  return (query, limit) => {
    const scores = documents.map(({ name }) => ({ name, score: 0 }));
    for (const word of wordsOf(query)) {
      const counts = documents.map(({ words }) => words.filter((one) => one === word).length);
      const having = counts.filter(Boolean).length;
      const rarity = Math.log(1 + (documents.length - having + 0.5) / (having + 0.5));
      for (const [at, count] of counts.entries())
        scores[at].score +=
          (rarity * count * 2.2) / (count + 1.2 * (0.25 + (0.75 * documents[at].words.length) / average));
    }
    const ranked = scores.filter(({ score }) => score > 0).sort((a, b) => b.score - a.score);
    return ranked.slice(0, limit).map(({ name }) => name);
  };
}
