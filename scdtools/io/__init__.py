"""Reading and writing any file safely. Nothing here knows about supply chains."""
