/**
 * Hashes, lists, sets and sorted sets: their packed and paged forms, and the edits that describe
 * their changes. Knows the store's seams, and nothing of RESP or commands. The stored formats are
 * described in {@code docs/collections.md}.
 */
@NullMarked
package dev.ephpm.kv.collection;

import org.jspecify.annotations.NullMarked;
