/** Installs and controls the systemd service. Touches the machine only through {@code Host}. */
@NullMarked
package dev.ephpm.kv.cli.service;

import org.jspecify.annotations.NullMarked;
