<?php

declare(strict_types=1);

namespace Ephpm\Cache\Symfony;

/** A store in an array, for your tests. */
final class InMemoryKvOps extends \Ephpm\Kv\InMemoryKvOps implements KvOpsInterface
{
}
