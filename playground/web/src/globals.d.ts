// The console imports style sheets for their effect, and the form element as text.
declare module "*.css" {
  const text: string;
  export default text;
}

// What the scripts that cdn.js loads put on `window`.
interface Window {
  React: typeof import("react");
  ReactDOM: typeof import("react-dom/client");
  GraphiQL: import("react").FC<Record<string, unknown>> & {
    Logo: import("react").FC<import("react").PropsWithChildren>;
    createFetcher: typeof import("@graphiql/toolkit").createGraphiQLFetcher;
  };
}
