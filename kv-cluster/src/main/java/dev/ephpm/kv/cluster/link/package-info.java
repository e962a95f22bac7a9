/**
 * Authenticated, encrypted connections between nodes on the one cluster port. Carries bytes and
 * knows nothing of their meaning.
 */
@NullMarked
package dev.ephpm.kv.cluster.link;

import org.jspecify.annotations.NullMarked;
