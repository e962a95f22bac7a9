/** The codecs that values can be stored in. */
@NullMarked
package dev.ephpm.kv.store.compression;

import org.jspecify.annotations.NullMarked;
