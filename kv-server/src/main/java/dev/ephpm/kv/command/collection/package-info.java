/** The commands of hashes, lists, sets and sorted sets. */
@NullMarked
package dev.ephpm.kv.command.collection;

import org.jspecify.annotations.NullMarked;
