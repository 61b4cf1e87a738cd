// The address's fragment says which pool and decision are open, so any view can be linked to.

/** @typedef {{pool?: string, decision?: string}} Place */

/** @returns {Place} */
export const here = () => Object.fromEntries(new URLSearchParams(location.hash.slice(1)));

/** @param {Place} place */
export const linkTo = (place) => `#${new URLSearchParams(Object.entries(place).filter(([, value]) => value))}`;
