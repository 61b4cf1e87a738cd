// The address's fragment says what is open, so any view can be linked to.

/** @typedef {{pool?: string, span?: string, by?: string, kind?: string, decision?: string}} Place */

/** @returns {Place} */
export const here = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

/**
 * Links to this place, with some changes. An empty value is left out.
 * @param {Place} changes
 */
export const linkTo = (changes) => `#${new URLSearchParams(Object.entries({ ...here(), ...changes }).filter(([, value]) => value))}`;
