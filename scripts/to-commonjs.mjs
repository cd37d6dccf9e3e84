import { transform } from 'esbuild';

const EXPORT_CLAUSE = /^export \{([^}]*)\};\n?$(?![\s\S])/m;

/**
 * esbuild gives each export a getter, twice over, which for the hot chunk costs about a millisecond at every start.
 * Only a variable that is assigned again needs one.
 */
function withPlainExports(text) {
  const [clause, list] = EXPORT_CLAUSE.exec(text) ?? [];
  if (!clause) return text;
  const assigned = new Set(
    text.match(/(?<![.\w$]|^var )[\w$]+(?= (?:[-+*/|&?]{1,2})?= |\+\+|--)|(?<=\+\+|--)[\w$]+/gm),
  );
  const fields = list.split(',').map((item) => {
    const [local, exported = local] = item.trim().split(' as ');
    return assigned.has(local) ? `get ${exported}() { return ${local}; }` : `${exported}: ${local}`;
  });
  return `${text.slice(0, -clause.length)}module.exports = { __esModule: true, ${fields.join(', ')} };`;
}

/** Minifies one chunk as CommonJS. A public one keeps its exports where an ES module's `import { … }` can see them. */
export async function toCommonJs(text, { isPublic }) {
  const { code } = await transform(isPublic ? text : withPlainExports(text), {
    format: 'cjs',
    platform: isPublic ? 'node' : undefined,
    target: 'node20',
    minify: true,
    supported: { 'dynamic-import': false },
  });
  return code;
}
