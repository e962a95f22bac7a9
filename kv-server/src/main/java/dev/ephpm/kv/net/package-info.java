/**
 * Listeners and connections: bytes in, replies out, and the bounds on both. Hands requests to the
 * dispatcher, and touches the store only to prefetch.
 */
@NullMarked
package dev.ephpm.kv.net;

import org.jspecify.annotations.NullMarked;
