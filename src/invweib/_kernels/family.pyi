blocks: object
