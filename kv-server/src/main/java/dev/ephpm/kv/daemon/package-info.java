/**
 * Builds a node from its configuration, and stops it in order. The only package that knows all the
 * others.
 */
@NullMarked
package dev.ephpm.kv.daemon;

import org.jspecify.annotations.NullMarked;
