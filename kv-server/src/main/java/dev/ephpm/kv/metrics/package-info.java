/**
 * Measures a node: how long commands take, which key patterns they touch, which are slow, and what
 * fills the memory. It watches commands and the store, and changes neither.
 */
@NullMarked
package dev.ephpm.kv.metrics;

import org.jspecify.annotations.NullMarked;
