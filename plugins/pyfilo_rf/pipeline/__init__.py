"""The job behind ``pyfilo rf``: from a station's records to its stacks."""
