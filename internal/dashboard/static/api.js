const TOKEN_KEY = "routerd-token";
const TIMEOUT_MS = 10_000;

export const saveToken = (token) => sessionStorage.setItem(TOKEN_KEY, token);
export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;

/** An answer from the daemon that is not a success. */
export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.needsToken = status === 401 || status === 403;
  }
}

/**
 * Reads from the HTTP API. The path is relative, so the page also works under a proxy's prefix.
 * @param {string} path
 * @param {Record<string, string>} query
 */
export async function get(path, query = {}) {
  const response = await fetch(`v1/${path}?${new URLSearchParams(query)}`, {
    headers: hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem(TOKEN_KEY)}` } : {},
    cache: "no-store",
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (response.ok) return response.json();
  const body = await response.json().catch(() => ({}));
  throw new ApiError(response.status, body.message ?? `HTTP ${response.status}`);
}
