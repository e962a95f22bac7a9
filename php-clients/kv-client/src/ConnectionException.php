<?php

declare(strict_types=1);

namespace Ephpm\Kv;

/** No host could be reached, or a connection broke. */
class ConnectionException extends KvException
{
}
