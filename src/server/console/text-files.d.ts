// The build puts the page's files into the bundle as text.
declare module '*.html' {
  const text: string;
  export default text;
}

declare module '*.css' {
  const text: string;
  export default text;
}

declare module '*.browser.mjs' {
  const text: string;
  export default text;
}
