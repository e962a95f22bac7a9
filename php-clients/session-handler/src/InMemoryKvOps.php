<?php

declare(strict_types=1);

namespace Ephpm\SessionHandler;

/** A store in an array, for your tests. */
final class InMemoryKvOps extends \Ephpm\Kv\InMemoryKvOps implements KvOpsInterface
{
}
